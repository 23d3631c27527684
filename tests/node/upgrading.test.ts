import { testScenarios } from "./support/suite";

testScenarios("upgrading.mjs");
