import { testScenarios } from "../support/suite";

testScenarios(__dirname, "watching.mjs");
