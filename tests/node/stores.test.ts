import { testScenarios } from "./support/suite";

testScenarios("stores.mjs");
