import { availableParallelism } from "node:os";

export default {
  testMatch: ["<rootDir>/tests/**/*.test.ts"],
  transform: {
    "\\.ts$": ["ts-jest", { tsconfig: { module: "CommonJS", rootDir: "." }, diagnostics: false }],
  },
  // Many tests mostly wait for other threads, so two files run at once even on two cores.
  maxWorkers: Math.max(2, availableParallelism() >> 1),
  // The seed picks the cases that `sampleOf` tries.
  showSeed: true,
  testTimeout: 300_000,
};
