import type { AppDefinition } from "../../core/definition/types/definition.ts";
import { CreateDocument } from "../../protocol/operations.generated.ts";
import type { Client } from "../api/client.ts";
import type { Container } from "../api/container.ts";
import { checkTemplate } from "./rules.ts";

export async function createFromTemplate(
  app: AppDefinition,
  client: Client,
  { template, title }: { template: string; title?: string },
): Promise<Container> {
  checkTemplate(app, template);
  const { createContainer } = await client.request(CreateDocument, { input: { template, title } });
  return client.open(createContainer.id, { template, create: false });
}
