import { testScenarios } from "../support/suite";

testScenarios(__dirname, "options.mjs");
