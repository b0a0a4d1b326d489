import type { GraphQLSchema } from "graphql";
import { defineAccess } from "./access.ts";
import { defineAccountManagement } from "./account-management.ts";
import { defineAccounts } from "./accounts.ts";
import { defineApps } from "./apps.ts";
import { defineAttachments } from "./attachments.ts";
import { defineBadges } from "./badges.ts";
import { createBuilder } from "./builder.ts";
import { defineCollections } from "./collections.ts";
import { defineContainers } from "./containers.ts";
import { defineDefinitions } from "./definitions.ts";
import { defineEntries } from "./entries.ts";
import { defineEnums } from "./enums.ts";
import type { BuiltInTypes, ExtendSchema, TidemarkBuilder } from "./extension.ts";
import { defineFiles } from "./files.ts";
import { defineFilter } from "./filter.ts";
import { defineHistory } from "./history.ts";
import { defineLogic } from "./logic.ts";
import { defineModels } from "./models.ts";
import { defineMonitoring } from "./monitoring.ts";
import { defineNotices } from "./notices.ts";
import { CHARGES_ITSELF } from "./operation.ts";
import { definePages } from "./pages.ts";
import { definePush } from "./push.ts";
import { defineQueries } from "./queries.ts";
import { defineRecords } from "./records.ts";
import { defineSharing } from "./sharing.ts";
import { defineSyncSettings } from "./sync-settings.ts";
import { defineTokens } from "./tokens.ts";
import { defineUserSync } from "./user-sync.ts";
import { defineWebhooks } from "./webhooks.ts";

/** Each server builds its own, so that what one adds to it is not seen by another in the same process. */
export function createSchema(extend?: ExtendSchema): GraphQLSchema {
  const builder = createBuilder();
  const enums = defineEnums(builder);
  const filter = defineFilter(builder);
  const syncSettings = defineSyncSettings(builder, enums);
  const containers = defineContainers(builder, { ...enums, ...syncSettings });
  const records = defineRecords(builder, { ...enums, ...filter });
  const queries = defineQueries(builder, { ...filter, ...records });

  defineApps(builder);
  defineTokens(builder, enums);
  defineUserSync(builder);
  defineAccountManagement(builder, defineAccounts(builder));
  defineAccess(builder, { ...enums, ...containers });
  defineBadges(builder, enums);
  defineCollections(builder, { ...enums, ...containers });
  defineDefinitions(builder, containers);
  defineEntries(builder);
  defineAttachments(builder, { ...containers, ...records, ...defineFiles(builder, containers) });
  defineHistory(builder, { ...records, ...queries });
  defineLogic(builder, records);
  defineMonitoring(builder, enums);
  defineModels(builder, containers);
  defineNotices(builder);
  definePages(builder, { ...filter, ...records });
  defineSharing(builder, { ...enums, ...containers });
  definePush(builder, { ...enums, ...records });
  defineWebhooks(builder);

  // The same builder and type, seen through the public types: a context is a ResolverContext, and a DataRecord a RecordNode.
  extend?.(builder as unknown as TidemarkBuilder, { Record: records.RecordType as unknown as BuiltInTypes["Record"] });
  const schema = builder.toSchema();
  if (extend) letAddedFieldsWait(schema, createSchema());
  return schema;
}

/** An added field may wait on another service, and what it reads through `data` is charged there. */
function letAddedFieldsWait(schema: GraphQLSchema, plain: GraphQLSchema): void {
  const builtIn = plain.getQueryType()?.getFields() ?? {};
  for (const field of Object.values(schema.getQueryType()?.getFields() ?? {})) {
    if (!builtIn[field.name]) field.extensions = { ...field.extensions, ...CHARGES_ITSELF };
  }
}
