import { Command, Option } from 'commander'
import { copyToPostgres } from '../maintenance/copy.js'
import { defaults } from '../options.js'
import { counted, verifyPostgres } from './verify.js'

export function copyCommand(): Command {
  return new Command('copy')
    .description('copy a SQLite store into an empty PostgreSQL database, and verify the copy')
    .addOption(new Option('--data <dir>', 'the folder of the SQLite store').env('CENTO_DATA').default(defaults.data))
    .addOption(
      new Option('--database <url>', 'the postgres:// URL to copy to').env('CENTO_DATABASE').makeOptionMandatory(),
    )
    .addHelpText('after', '\nStop the server first. The folder is left as it is.')
    .action(copy)
}

async function copy({ data, database }: { data: string; database: string }): Promise<void> {
  const counts = await copyToPostgres(data, database)
  const rows = Object.values(counts).reduce((sum, count) => sum + count, 0)
  const copied = `${counted(counts.documents, 'document')} in ${counted(counts.sessions, 'session')}`
  process.stdout.write(`Copied ${copied}; the copy matches its source in ${counted(rows, 'row')}\n`)
  await verifyPostgres(database)
}
