import { testScenarios } from "../support/suite";

testScenarios(__dirname, "limits.mjs");
