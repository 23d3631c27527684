import { testScenarios } from "../support/suite";

testScenarios(__dirname, "fetching.mjs");
