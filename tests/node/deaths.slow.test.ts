import { testScenarios } from "../support/suite";

testScenarios(__dirname, "deaths.mjs");
