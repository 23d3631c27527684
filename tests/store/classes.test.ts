import { testScenarios } from "./support/suite";

testScenarios("classes.mjs");
