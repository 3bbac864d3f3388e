// The text around the picture.

const mostOptions = 300,
  mostListed = 50,
  logLines = 11

const txName = tx =>
  html('span', {class: 'tx', style: marked.tint(tx), title: marked.inFull.get(tx) ?? tx}, short(tx, 16))
const pill = (tone, text) => html('span', {class: ['pill', tone]}, text)

function blockLink(number, kind) {
  const {name, creator} = blocks[number]
  return html(
    'button',
    {class: ['link', kind], title: `${name}, by ${validators[creator].name}`, onclick: () => select(number)},
    short(name, 12),
  )
}

function some(items, draw) {
  return [
    items.slice(0, mostListed).map(item => draw(item)),
    items.length > mostListed && html('div', {class: 'soft'}, `and ${items.length - mostListed} more`),
  ]
}

function drawHeader() {
  const total = validators.reduce((sum, validator) => sum + validator.weight, 0)
  $('facts').textContent = [
    counted(validators.length, 'validator'),
    `f = ${run.f}`,
    `a quorum is ${run.ftm} of ${total}`,
    run.rules,
    counted(blocks.length, 'block'),
    counted(run.indexes.length, 'index', 'indexes'),
  ].join(' · ')
  $('epoch').hidden = !run.epoch
  $('epoch').textContent = run.epoch
  $('notes').hidden = run.notes.length === 0
  $('notes').textContent = run.notes.join('\n')
  $('onset').hidden = !run.onset
  $('onset').textContent = run.onset?.why
  $('verdict').hidden = $('failure').hidden = $('to-failure').hidden = !run.failure
  if (run.failure) {
    const [headline = run.failure.property, ...details] = run.failure.explanation
    fill($('verdict'), {class: 'bad'}, [`FAIL: ${run.failure.property}`])
    fill($('failure'), {class: details.length === 0 && 'brief'}, [])
    $('failure').querySelector('summary').textContent = headline
    $('failure').querySelector('pre').textContent = details.join('\n')
  }
}

function drawHistory() {
  if (!run.history) return
  const section = $('history'),
    frame = section.querySelector('iframe')
  section.hidden = false
  const failed = run.failure?.property === 'linearizability',
    cutShort = run.replayed && run.failure && !failed
  fill(section.querySelector('summary'), {}, [
    html('b', {}, `What clients saw${cutShort ? ' before the failure' : ''}. `),
    run.history.caption,
  ])
  // porcupine measures its text, which it cannot do while hidden.
  section.addEventListener('toggle', () => {
    frame.srcdoc ||= run.history.page
  })
  section.open = failed
}

const contestedFirst = [...run.indexes.keys()].sort((a, b) => run.indexes[b].votes.length - run.indexes[a].votes.length)

function withoutDecision(index) {
  if (run.cut && !index.reserved) return index.settled ? 'by the cut' : 'left out'
  return index.recorded.length > 0 ? 'recorded' : 'undecided'
}

function drawIndexes() {
  const matching = contestedFirst.filter(number => run.indexes[number].name.includes($('filter').value))
  const listed = matching.slice(0, mostOptions)
  if (state.index >= 0 && !listed.includes(state.index)) listed.unshift(state.index)
  replace(
    $('index'),
    listed.map(number => {
      const index = run.indexes[number],
        won = winners(tally(index, () => true))
      const status = won.length > 1 ? 'decided twice' : won.length === 1 ? when(won[0]) : withoutDecision(index)
      return html(
        'option',
        {value: number},
        `${short(index.name, 24)} (${index.rivals > 1 ? `${index.rivals} rivals, ` : ''}${status})`,
      )
    }),
    matching.length > mostOptions &&
      html('option', {disabled: ''}, `and ${matching.length - mostOptions} more: use the filter`),
  )
  $('index').value = state.index
}

function drawScopes() {
  replace(
    $('scope'),
    html('option', {value: 'all'}, 'all blocks so far'),
    state.selected >= 0 && html('option', {value: 'block'}, `the past of ${short(blocks[state.selected].name, 16)}`),
    run.replayed &&
      validators.map(
        (validator, number) =>
          !validator.faulty && html('option', {value: number}, `the DAG of ${short(validator.name, 16)}`),
      ),
  )
  $('scope').value = state.scope
}

// settlement says what the cut does to the index, once the blocks that count decide the cut.
function settlement() {
  const hasEnded = run.cut && winners(tally(run.indexes[run.cut.index], counts)).length > 0
  if (!hasEnded || marked.index.reserved) return null
  const {settled} = marked.index
  return html(
    'div',
    {},
    'The cut, the past of ',
    blockLink(run.cut.block),
    settled ? [', gives ', txName(settled), '.'] : ', leaves it out.',
  )
}

function drawDecision(won) {
  const decided = won.map((vote, at) => [at > 0 ? ' and also ' : 'Decided ', txName(vote.tx), ` in ${when(vote)}`])
  const recorded = marked.index.recorded.slice(0, mostListed).map((tx, at) => [at > 0 && ', ', txName(tx)])
  replace(
    $('decision'),
    run.decides && [
      won.length > 0 ? decided : 'Undecided',
      html('span', {class: 'soft'}, `, counting in ${$('scope').selectedOptions[0].textContent}.`),
    ],
    run.records && html('div', {}, 'Recorded by the end of the run: ', recorded.length > 0 ? recorded : 'nothing'),
    settlement(),
  )
}

function drawVotes() {
  // A message that names no transaction mostly just keeps time.
  const votes = tally(marked.index, counts).filter(vote => vote.tx || ['accept', 'request'].includes(vote.kind)),
    won = winners(votes)
  $('votes-title').title = marked.index.name
  $('votes-title').textContent = state.index < 0 ? 'No transactions' : run.heading + short(marked.index.name, 48)
  drawDecision(won)
  const stage = vote => (vote?.kind === 'request' ? '' : String(vote?.round))
  const row = (vote, at) => {
    const opens = stage(votes[at - 1]) !== stage(vote)
    return html(
      'tr',
      {class: opens && 'opens'},
      html('td', {}, opens && stage(vote)),
      run.phases && html('td', {}, vote.kind || 'attestation'),
      html('td', {}, vote.tx ? txName(vote.tx) : vote.kind === 'accept' && 'any'),
      html('td', {}, some(vote.voters, blockLink)),
      run.quorums &&
        html(
          'td',
          {},
          some(vote.observers, blockLink),
          some(vote.late, number => blockLink(number, 'late')),
        ),
      html(
        'td',
        {},
        vote.decides
          ? pill(won.length > 1 ? 'bad' : 'good', vote.kind ? 'decided' : 'observed set')
          : vote.quorum && pill(null, 'quorum'),
      ),
    )
  }
  const titles = [
    ...(run.phases ? ['Phase', 'Kind', 'For', 'Senders'] : ['Round', 'For', 'Voters']),
    ...(run.quorums ? ['Observers (dashed: too late)'] : []),
    '',
  ]
  replace(
    $('votes'),
    votes.length > 0 &&
      html(
        'table',
        {},
        html(
          'tr',
          {},
          titles.map(title => html('th', {}, title)),
        ),
        votes.map(row),
      ),
  )
}

const stepText = step => [step.text, step.effect && html('span', {class: 'soft'}, ` → ${step.effect}`)]

function drawSteps() {
  const step = steps[state.step - 1],
    failing = run.failure?.step === state.step
  $('slider').value = state.step
  $('position').textContent = `Step ${state.step} of ${steps.length}`
  $('now').classList.toggle('failing', failing)
  replace(
    $('now'),
    step
      ? [run.trace && html('span', {class: 'soft'}, `t = ${step.at} · `), stepText(step)]
      : 'Nothing has happened yet',
  )
  $('first').disabled = $('back').disabled = state.step === 0
  $('last').disabled = $('forward').disabled = state.step === steps.length
  $('previous-mark').disabled = nearestMark(-1) === undefined
  $('next-mark').disabled = nearestMark(1) === undefined
  const start = Math.max(0, Math.min(state.step - 1 - (logLines >> 1), steps.length - logLines))
  replace(
    $('log'),
    steps.slice(start, start + logLines).map((step, offset) => {
      const number = start + offset + 1
      return html(
        'li',
        {
          class: [
            number === state.step && 'current',
            number > state.step && 'later',
            number === run.failure?.step && 'failing',
          ],
          title: step.effect ? `${step.text} → ${step.effect}` : step.text,
          onclick: () => goTo(number),
        },
        html('span', {}, String(number)),
        html('span', {}, stepText(step)),
      )
    }),
  )
}

function drawDetails() {
  const block = blocks[state.selected >= 0 ? state.selected : steps[state.step - 1]?.block]
  const mark = marked.marks.get(block?.number)
  const line = (...parts) => html('div', {}, parts)
  const quorums = votes => (votes ?? []).map(vote => line(txName(vote.tx), ` in round ${vote.round}`))
  const rows = !block
    ? []
    : [
        ['id', [block.id && html('code', {}, block.id)]],
        ['creator', [validators[block.creator].name]],
        ['early', [block.early && 'yes, so no clock counts it']],
        ['closed', [block.closed && 'yes, its past decides the change']],
        ['prev', block.prev < 0 ? [] : [blockLink(block.prev)]],
        [
          'parents',
          some(
            block.parents.filter(parent => parent !== block.prev),
            blockLink,
          ),
        ],
        ['carries', some(block.txs, ([index, tx]) => line(`${short(tx, 20)} for ${short(index, 20)}`))],
        [
          'ballots',
          some(block.ballots, ([index, tx, round]) =>
            line(`${short(index, 20)}: ${short(tx, 20) || 'empty'}, round ${round}`),
          ),
        ],
        [
          'messages',
          some(block.messages, ([index, tx, phase, kind, evidence]) =>
            line(
              `${short(index, 20)}: ${kind} ${short(tx, 20)}`,
              kind !== 'request' && ` in phase ${phase}`,
              evidence.length > 0 && `, citing ${evidence.join(', ')}`,
            ),
          ),
        ],
        ['void', some(block.void, line)],
        ['attests', (mark?.votes ?? []).filter(vote => vote.round < 0).map(vote => txName(vote.tx))],
        ['observes', quorums(mark?.observes)],
        ['too late for', quorums(mark?.late)],
      ]
  $('block-title').textContent = block ? `Block ${block.name}` : 'Click a block to inspect it'
  replace(
    $('block'),
    rows
      .filter(([, parts]) => parts.flat().some(Boolean))
      .map(([title, parts]) => [html('dt', {}, title), html('dd', {}, parts)]),
  )
}

function drawFaults() {
  replace(
    $('faults'),
    html('h3', {}, `Audit of the whole ${run.epoch ? 'epoch' : 'run'}`),
    run.faults.length === 0 && html('p', {class: 'soft'}, 'No block convicts its creator.'),
    some(run.faults, fault => html('p', {}, blockLink(fault.block), pill('bad', fault.kind), ' ', fault.detail)),
  )
}
