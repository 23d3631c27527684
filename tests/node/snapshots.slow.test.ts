import { testScenarios } from "../support/suite";

testScenarios(__dirname, "snapshots.mjs");
