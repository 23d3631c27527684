import { testScenarios } from "../support/suite";

testScenarios(__dirname, "mapping.mjs");
