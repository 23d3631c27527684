import { testScenarios } from "../support/suite";

testScenarios(__dirname, "refusals.mjs");
