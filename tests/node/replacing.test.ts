import { testScenarios } from "../support/suite";

testScenarios(__dirname, "replacing.mjs");
