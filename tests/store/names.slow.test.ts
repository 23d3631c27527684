import { testScenarios } from "../support/suite";

testScenarios(__dirname, "names.mjs");
