import { testScenarios } from "./support/suite";

testScenarios("refusals.mjs");
