export const hooksSettings = {};
