import type { BlockContext } from "./blocks/intake.ts";
import type { Links } from "./links.ts";
import type { TreeReader } from "./tree/reader.ts";
import type { TreeWriter } from "./tree/writer.ts";

export interface FileParts extends BlockContext {
  reader: TreeReader;
  writer: TreeWriter;
  links: Links;
}
