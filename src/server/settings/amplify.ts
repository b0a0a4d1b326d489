export const amplifySettings = {};
