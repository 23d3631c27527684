import { testScenarios } from "./support/suite";

testScenarios("threads.mjs");
