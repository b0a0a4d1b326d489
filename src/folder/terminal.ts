import { formatBytes } from "../core/limits.ts";
import type { Progress } from "./report.ts";

/** Other people name files, and a name must not be able to send commands to a terminal or start a line. */
export function printable(text: string): string {
  const escaped = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, escaped);
}

export interface ProgressBar {
  show(progress: Progress): void;
  clear(): void;
}

export async function progressBar(): Promise<ProgressBar> {
  const { default: cliProgress } = await import("cli-progress");
  const format = "{verb} {bar} {percentage}%  {files} files  {bytes}";
  const options = { format, stream: process.stderr, barsize: 24, clearOnComplete: true, linewrap: true };
  const bar = new cliProgress.SingleBar(options, cliProgress.Presets.shades_classic);
  let shown: string | undefined;
  const clear = (): void => {
    if (shown !== undefined) bar.stop();
    shown = undefined;
  };
  return {
    clear,
    show({ direction, files, totalFiles, bytes, totalBytes }) {
      const words = {
        verb: direction === "up" ? "Uploading" : "Downloading",
        files: `${files}/${totalFiles}`,
        bytes: `${formatBytes(bytes)} of ${formatBytes(totalBytes)}`,
      };
      const transfer = `${direction} ${totalFiles} ${totalBytes}`;
      if (shown === transfer) return bar.update(bytes + files, words);
      clear();
      bar.start(totalBytes + totalFiles, bytes + files, words);
      shown = transfer;
    },
  };
}
