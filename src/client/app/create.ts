import type { AppDefinition } from "../../core/definition/types/definition.ts";
import { CreateDocument } from "../../protocol/operations.generated.ts";
import type { Client } from "../api/client.ts";
import type { Container, CreationOptions } from "../api/container.ts";
import { checkTemplate } from "./rules.ts";

export async function createFromTemplate(
  app: AppDefinition,
  client: Client,
  { template, title, location, locationPoint, syncSettings }: CreationOptions & { template: string },
): Promise<Container> {
  checkTemplate(app, template);
  const input = { template, title, location, locationPoint, syncSettings };
  const { createContainer } = await client.request(CreateDocument, { input });
  return client.open(createContainer.id, { template, create: false });
}
