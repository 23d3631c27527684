import { testScenarios } from "./support/suite";

testScenarios("names.mjs");
