// Cuts a stream of JSON into the texts of its rows, each with its line. Parsing them is left to `JSON.parse`.
import { quote } from "../../core/errors.ts";
import { formatBytes } from "../../core/limits.ts";
import { countLineBreaks, MAX_ROW_LENGTH, unreadable } from "../row.ts";

export interface Piece {
  line: number;
  text: string;
}

export interface Splitter {
  push(chunk: string): Piece[];
  end(): Piece[];
}

function checkLength(pending: string, line: number): void {
  if (pending.length <= MAX_ROW_LENGTH) return;
  throw unreadable(`The row on line ${line} is longer than ${formatBytes(MAX_ROW_LENGTH)}, or is never closed.`);
}

/** One row to a line, so a broken line costs only itself. */
export class LineSplitter implements Splitter {
  #pending = "";
  #line = 1;
  #afterReturn = false;

  push(chunk: string): Piece[] {
    if (chunk === "") return [];
    const lines = (this.#afterReturn && chunk[0] === "\n" ? chunk.slice(1) : chunk).split(/\r\n|\r|\n/);
    this.#afterReturn = chunk.endsWith("\r");
    lines[0] = this.#pending + lines[0];
    this.#pending = lines.pop() ?? "";
    const pieces = lines.map((text) => ({ line: this.#line++, text: text.trim() }));
    checkLength(this.#pending, this.#line);
    return pieces.filter(({ text }) => text !== "");
  }

  end(): Piece[] {
    return this.push("\r");
  }
}

/** The objects of an array, or objects that follow one another, laid out in any way. */
export class ObjectSplitter implements Splitter {
  /** What follows the array, where that is inside a wrapper. */
  trailer = "";
  #toSkip: number;
  #line: number;
  #rowLine = 0;
  #pending = "";
  #depth = 0;
  #inString = false;
  #escaped = false;
  #inArray: boolean;
  #previous = "";

  /** `wrapper` is the text up to and including the bracket of an array that is inside an object. */
  constructor(private readonly wrapper = "") {
    this.#toSkip = wrapper.length;
    this.#line = 1 + countLineBreaks(wrapper);
    this.#inArray = wrapper !== "";
  }

  push(whole: string): Piece[] {
    const chunk = whole.slice(this.#toSkip);
    this.#toSkip = Math.max(0, this.#toSkip - whole.length);
    const pieces: Piece[] = [];
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      const char = chunk[at] as string;
      if (char === "\r" || (char === "\n" && this.#previous !== "\r")) this.#line++;
      this.#previous = char;
      if (this.#depth === 0) {
        this.#betweenRows(char, chunk, at);
        start = at;
      } else if (this.#endsRow(char)) {
        pieces.push({ line: this.#rowLine, text: this.#pending + chunk.slice(start, at + 1) });
        this.#pending = "";
      }
    }
    if (this.#depth > 0) this.#pending += chunk.slice(start);
    checkLength(this.#pending, this.#rowLine);
    checkLength(this.trailer, this.#line);
    return pieces;
  }

  end(): Piece[] {
    if (this.#depth > 0) throw unreadable(`The row on line ${this.#rowLine} is never closed. Is the file cut short?`);
    if (this.#inArray) throw unreadable(`The array is still open on line ${this.#line}. Is the file cut short?`);
    return [];
  }

  #betweenRows(char: string, chunk: string, at: number): void {
    if (this.wrapper && !this.#inArray) this.trailer += char;
    else if (char === "{") {
      this.#depth = 1;
      this.#rowLine = this.#line;
    } else if (char === (this.#inArray ? "]" : "[")) this.#inArray = !this.#inArray;
    else if (char !== "," && char !== "\x1a" && char.trim() !== "") {
      const found = chunk.slice(at, at + 30).split(/[\r\n]/)[0] ?? "";
      throw unreadable(`Line ${this.#line} has ${quote(found)} where a JSON object should begin.`);
    }
  }

  #endsRow(char: string): boolean {
    if (this.#escaped) this.#escaped = false;
    else if (char === '"') this.#inString = !this.#inString;
    else if (this.#inString) this.#escaped = char === "\\";
    else if (char === "{") this.#depth++;
    else if (char === "}") this.#depth--;
    return this.#depth === 0;
  }
}
