import { testScenarios } from "./support/suite";

testScenarios("mapping.mjs");
