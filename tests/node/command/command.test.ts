import { testScenarios } from "../support/suite";

testScenarios("command/command.mjs");
