import { testScenarios } from "../support/suite";

testScenarios(__dirname, "runner.mjs");
