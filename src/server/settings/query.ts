export const querySettings = {};
