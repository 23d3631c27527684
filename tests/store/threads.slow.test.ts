import { testScenarios } from "../support/suite";

testScenarios(__dirname, "threads.mjs");
