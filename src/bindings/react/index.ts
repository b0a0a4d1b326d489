"use client";

export { useAuthLink, useUser, useUserClient } from "./auth.ts";
export { type Draft, useDraft } from "./draft.ts";
export { TidemarkProvider, type TidemarkProviderProps, useClient, useCollection, useContainer } from "./provider.ts";
export { type QueryResult, useCount, useEntries, useQuery, useRecord, useRecordIds } from "./records.ts";
export { type FetchedList, useCan, useContainers, useInvitations, useMembers } from "./sharing.ts";
export { useBadge, useConflicts, useConnection, useRejections, useSyncStatus } from "./sync.ts";
export { hooksFor, type TemplateHooks } from "./typed.ts";
