export const doJob = ({ id, text }) => 100 * id + text.length;
