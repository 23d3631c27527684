import { testScenarios } from "../support/suite";

testScenarios(__dirname, "upgrading.mjs");
