export const filesSettings = {};
