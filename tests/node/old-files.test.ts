import { testScenarios } from "../support/suite";

testScenarios(__dirname, "old-files.mjs");
