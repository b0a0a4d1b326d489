// The one place where bytes become text.
import { quote } from "../core/errors.ts";
import { firstBytes, startsWith } from "./bytes.ts";
import { countLineBreaks, type ReadOptions, type Source, unreadable } from "./row.ts";

/** Text that can be read more than once. */
export type Text = () => AsyncIterable<string>;

const MARKS: [signature: number[], encoding: string][] = [
  [[0xef, 0xbb, 0xbf], "utf-8"],
  [[0xff, 0xfe, 0, 0], "utf-32"],
  [[0, 0, 0xfe, 0xff], "utf-32"],
  [[0xff, 0xfe], "utf-16le"],
  [[0xfe, 0xff], "utf-16be"],
];

/** What Western text does not hold, but other code pages and broken UTF-8 do when read as Windows-1252. */
const NOT_WESTERN =
  /[^\0-\x7f]{4}|[\x80-\x9fƒˆ‰Š‹Ž˜š›žŸ†‡‚¤¦¨¬¯¸ÐðÞþÝý]|\p{L}[¢¥§©±²³¶¹¼½¾×÷¡¿„•™]\p{L}|£\p{L}{2}|\p{Ll}[À-Þ]|[ÂÃ][\xa0-\xbf]|â€/u;

function decoderFor(encoding: string, fatal: boolean): TextDecoder {
  try {
    return new TextDecoder(encoding, { fatal });
  } catch {
    throw unreadable(`The encoding ${quote(encoding)} is not supported. Save the file as UTF-8.`, "encoding");
  }
}

/** Always in streaming mode: otherwise some releases of Node read Windows-1252 as Latin-1. */
async function* decode(source: Source, decoder: TextDecoder): AsyncGenerator<string> {
  for await (const chunk of source.open()) yield decoder.decode(chunk, { stream: true });
  yield decoder.decode();
}

async function isValid(source: Source, encoding: string): Promise<boolean> {
  const decoder = decoderFor(encoding, true);
  try {
    for await (const _ of decode(source, decoder));
    return true;
  } catch (error) {
    if (error instanceof TypeError) return false;
    throw error;
  }
}

/** The first match in the text, as `line 3 has "…"`. */
async function locate(source: Source, encoding: string, pattern: RegExp): Promise<string | undefined> {
  let line = 1;
  let carried = "";
  for await (const chunk of decode(source, decoderFor(encoding, false))) {
    const text = carried + chunk;
    const at = text.search(pattern);
    if (at >= 0) {
      const before = /[^\r\n]{0,20}$/.exec(text.slice(Math.max(0, at - 20), at))?.[0];
      const after = /^[^\r\n]*/.exec(text.slice(at, at + 20))?.[0];
      return `line ${line + countLineBreaks(text.slice(0, at))} has ${quote(`${before}${after}`)}`;
    }
    // The tail is searched again, for a match that straddles two chunks.
    carried = text.slice(-4);
    line += countLineBreaks(text) - countLineBreaks(carried);
  }
  return undefined;
}

/** UTF-16 without a mark shows in the zero bytes of its delimiters and other ASCII. */
function wideEncoding(head: Uint8Array): string | undefined {
  const zeros = (offset: number): number => head.filter((byte, at) => byte === 0 && at % 2 === offset).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (even + odd < head.length / 16 || even + odd === 0) return undefined;
  if (odd > 4 * even) return "utf-16le";
  if (even > 4 * odd) return "utf-16be";
  throw unreadable("The file is not text in UTF-8 or UTF-16. Import reads JSON, NDJSON and CSV.");
}

async function findEncoding(source: Source, options: ReadOptions): Promise<string> {
  const head = await firstBytes(source, 4096);
  const marked = MARKS.find(([signature]) => startsWith(head, signature))?.[1];
  const declared = marked ?? options.encoding ?? wideEncoding(head);
  if (await isValid(source, declared ?? "utf-8")) return declared ?? "utf-8";
  if (declared) {
    const where = await locate(source, declared, /\ufffd/);
    throw unreadable(`The file is not valid ${declared}: ${where}.`, "encoding");
  }

  const oddity = await locate(source, "windows-1252", NOT_WESTERN);
  if (oddity) {
    throw unreadable(
      `The file is not UTF-8, and its encoding is unclear: as Windows-1252, ${oddity}. ` +
        "Name it with --encoding (windows-1252, windows-1250, macintosh, shift_jis…), or save the file as UTF-8.",
      "encoding",
    );
  }
  const example = await locate(source, "windows-1252", /[^\0-\x7f]/);
  options.onNotice?.(`Not UTF-8, so read as Windows-1252: ${example}. If that is wrong, pass --encoding.`);
  return "windows-1252";
}

/** Checks the whole file's encoding first, so that no row is imported from a file that is being misread. */
export async function textOf(source: Source, options: ReadOptions): Promise<Text> {
  const encoding = await findEncoding(source, options);
  return () => decode(source, decoderFor(encoding, true));
}

/** At least `length` characters from the start, or all there are. */
export async function headOf(text: Text, length: number): Promise<string> {
  let head = "";
  for await (const chunk of text()) {
    head += chunk;
    if (head.length >= length) break;
  }
  return head;
}
