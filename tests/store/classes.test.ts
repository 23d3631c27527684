import { testScenarios } from "../support/suite";

testScenarios(__dirname, "classes.mjs");
