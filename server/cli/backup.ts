import { Command, Option } from 'commander'
import { CentoError } from '../../shared/errors.js'
import { backUp } from '../maintenance/backup.js'
import { defaults } from '../options.js'

export function backupCommand(): Command {
  return new Command('backup')
    .description('copy a SQLite store, also while it is being served')
    .argument('<dest>', 'a new or empty folder, which `cento serve --data` can then open')
    .addOption(new Option('--data <dir>', 'the folder of the SQLite store').env('CENTO_DATA').default(defaults.data))
    .addHelpText('after', '\nBack up a PostgreSQL store with pg_dump.')
    .action(backup)
}

async function backup(destination: string, { data }: { data: string }, command: Command): Promise<void> {
  // The folder is then at best what was left behind by the move to PostgreSQL.
  if (process.env.CENTO_DATABASE && command.getOptionValueSource('data') !== 'cli') {
    throw new CentoError('invalid_request', 'CENTO_DATABASE is set: back up PostgreSQL with pg_dump, or give --data')
  }
  const bytes = await backUp(data, destination)
  process.stdout.write(`Backed up ${data} to ${destination} (${bytes.toLocaleString('en')} bytes)\n`)
}
