import { testScenarios } from "../support/suite";

testScenarios(__dirname, "bad-files.mjs");
