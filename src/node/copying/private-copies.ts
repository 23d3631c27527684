/** Private copies of heaps that others may be writing to. */
export { AllLocks, copyTogether, makeDistinct, possess, verifyCopy } from "../../seam/private-copies";
