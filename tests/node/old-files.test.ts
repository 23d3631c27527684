import { testScenarios } from "./support/suite";

testScenarios("old-files.mjs");
