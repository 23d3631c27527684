import { testScenarios } from "./support/suite";

testScenarios("fetching.mjs");
