import { quote, TidemarkError } from "../../../core/errors.ts";
import { NODES_COLLECTION } from "../../../core/model.ts";
import type { Caller } from "../../access/caller.ts";
import type { Containers } from "../../engine/containers/containers.ts";
import type { Opened } from "../../engine/containers/directory.ts";
import type { Container } from "../../store/container.ts";

/** The file container, if the caller may read all of it and, for EDITOR, write to it. */
export async function openFiles(
  containers: Containers,
  caller: Caller,
  ref: string,
  role: "VIEWER" | "EDITOR",
): Promise<Container> {
  return requireFiles(await containers.open(caller, ref, role), ref, role);
}

export function requireFiles({ container, rights }: Opened, ref: string, role: "VIEWER" | "EDITOR"): Container {
  if (container.kind !== "FILES") {
    throw new TidemarkError("BAD_INPUT", `Container ${quote(ref)} is of kind ${container.kind}; files need FILES.`);
  }
  if (!rights.readsAll(NODES_COLLECTION)) {
    throw new TidemarkError("FORBIDDEN", `Your grant in ${quote(ref)} does not reach "${NODES_COLLECTION}".`);
  }
  if (role === "EDITOR") rights.admit({ op: "CREATE", collection: NODES_COLLECTION }, undefined);
  return container;
}
