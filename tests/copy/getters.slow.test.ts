import { testScenarios } from "../support/suite";

testScenarios(__dirname, "getters.mjs");
