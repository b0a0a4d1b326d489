/** Has the browser save what is at a URL of this origin. */
export function download(url: string, name: string): void {
  Object.assign(document.createElement("a"), { href: url, download: name }).click();
}
