import { testScenarios } from "./support/suite";

testScenarios("deaths.mjs");
