/** The token that the parser expects next. `Parser.run` passes through the first six in this order. */
export const FIRST_KEY = 0;
export const KEY = 1;
export const AFTER_KEY = 2;
export const FIRST_ELEMENT = 3;
export const VALUE = 4;
export const AFTER_VALUE = 5;
/** The rest of a string that an earlier window began. */
export const REST_OF_KEY = 6;
export const REST_OF_VALUE = 7;
/** The whole text's value, or that of a line. */
export const ROOT = 8;
export const AFTER_ROOT = 9;

/** In place of the bracket that closes the innermost container, when there is none. */
export const NO_CONTAINER = -1;
