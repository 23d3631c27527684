import { testScenarios } from "./support/suite";

testScenarios("snapshots.mjs");
