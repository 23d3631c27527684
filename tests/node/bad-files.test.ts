import { testScenarios } from "./support/suite";

testScenarios("bad-files.mjs");
