function [t, X, varargout] = de_solve(model, data, tspan, X0, opts)
% DE_SOLVE  Solve a model that throng has exported.
%   [t, X, chk] = de_solve(@model, data, tspan, X0, opts)
%   [t, X, Y, chk] = de_solve(@model, data, tspan, X0, opts)   for pair equations
%
%   data holds the parameters, and X0 the starting value of each variable.
%   X holds each variable over time, Y the singlets, and chk the total.
%   opts is optional, as is each of its fields:
%     numpts    the number of times, if tspan has only two (100)
%     adaptive  double the steps between two times until the result settles (false)
%     maxerr    the change below which it has settled (0.001)
%     maxit     the most doublings (40)
%     step      the longest step (Inf)
%     method    'positive' for X = (X + dt*G)/(1 + dt*H), which is the default where
%               the model has that form; or a solver such as 'ode45' or 'ode23s'
%     first_is_row  whether an incidence counts from the first time as from any other (true)
  m = model(data);
  o = struct('numpts', 100, 'adaptive', false, 'maxerr', 0.001, 'maxit', 40, 'step', Inf, 'method', m.method, ...
             'first_is_row', true);
  if nargin > 4
    given = fieldnames(opts);
    for k = 1:numel(given)
      if ~isfield(o, given{k})
        error('de_solve: there is no option %s', given{k});
      end
      o.(given{k}) = opts.(given{k});
    end
  end
  t = tspan(:)';
  if numel(t) == 2 && strcmp(m.method, 'steps')
    t = t(1):t(2);
  elseif numel(t) == 2
    t = linspace(t(1), t(2), o.numpts);
  end

  x = zeros(numel(m.names), numel(t));
  for i = 1:numel(m.names)
    x(i, 1) = X0.(m.names{i});
  end
  if isfield(m, 'timetable')
    x = follow(m, o, x(:, 1), rounded(t));
  else
    for k = 2:numel(t)
      x(:, k) = advance(m, o, x(:, k - 1), t(k) - t(k - 1));
    end
  end
  if ~all(isfinite(x(:)))
    error('de_solve: the solution is not finite; is a value missing?');
  end

  y = zeros(numel(m.singlets), numel(t));
  for k = 1:numel(t)
    y(:, k) = m.counts(x(:, k));
  end
  X = cell2struct(num2cell(x, 2), m.names, 1);
  varargout = {sum(y, 1)};
  if m.pairs
    varargout = {cell2struct(num2cell(y, 2), m.singlets, 1), sum(y, 1)};
  end
end

function x = advance(m, o, x, span)
  if span <= 0
    return;
  elseif strcmp(m.method, 'steps')
    for k = 1:round(span)
      x = m.rhs(x);
    end
  elseif strcmp(o.method, 'positive')
    x = positive(m, o, x, span);
  else
    [~, path] = integrate(@(~, z) m.rhs(z), o, x, span);
    x = path(:, end);
  end
end

function [reached, path] = integrate(slope, o, x, span)
  tolerances = odeset('RelTol', 1e-8, 'AbsTol', 1e-12, 'MaxStep', min(span, o.step), 'Refine', 1);
  [reached, path] = feval(o.method, slope, [0 span], x, tolerances);
  if reached(end) < span * (1 - 1e-9)
    error('de_solve: %s stopped early', o.method);
  end
  path = path';
end

function fine = positive(m, o, x, span)
  steps = max(1, ceil(span / o.step - 1e-9));
  fine = march(m, x, span, steps);
  if ~o.adaptive
    return;
  end
  for doubling = 1:o.maxit
    coarse = fine;
    fine = march(m, x, span, steps * 2^doubling);
    if max(abs(fine - coarse)) < o.maxerr
      return;
    end
  end
  error('de_solve: no convergence after %d doublings', o.maxit);
end

function x = march(m, x, span, steps)
  for k = 1:steps
    moved = m.update(x, span / steps);
    x(1:numel(moved)) = moved;
    if isfield(m, 'timetable')
      x(end) = x(end) + span / steps;
    end
  end
end

% The rest is for a model that changes, whose last variable is time.

% The state at each of the times, after any event there.
function states = follow(m, o, x, times)
  x(end) = times(1);
  [due, events] = agenda(m, times(1), times(end));
  held = m.conditions(x);
  states = zeros(numel(x), numel(times));
  for stop = unique([times, due, m.breaks(m.breaks > times(1) & m.breaks < times(end))])
    while x(end) < stop
      x = reach(m, o, x, stop, held);
      if x(end) < stop
        [x, held] = react(m, x, held);
      end
    end
    [x, held] = react(m, perform(events(due == stop), x), held);
    for k = find(times == stop)
      states(:, k) = x;
    end
    if any(times == stop) && (stop > times(1) || o.first_is_row)
      x = perform(m.after_each_row, x);
    end
  end
end

% So that three times 0.1 meets 0.3.
function times = rounded(times)
  times = arrayfun(@(time) str2double(sprintf('%.14g', time)), times);
end

% The inputs and the events with set times. Those of one time are in order.
function [due, events] = agenda(m, start, finish)
  due = [];
  events = {};
  for k = 1:size(m.inputs, 1)
    due(end + 1) = max(m.inputs(k, 1), start);
    events{end + 1} = @(x) [x(1:m.inputs(k, 2) - 1); m.inputs(k, 3); x(m.inputs(k, 2) + 1:end)];
  end
  for k = 1:numel(m.timed)
    times = m.timetable(k, 1);
    period = m.timetable(k, 2);
    if period > 0
      times = times + period * (0:(finish - times) / period + 1);
    end
    due = [due, times];
    events = [events, repmat(m.timed(k), size(times))];
  end
  due = rounded(due);
  events = events(due >= start & due <= finish);
  due = due(due >= start & due <= finish);
end

function x = perform(events, x)
  for k = 1:numel(events)
    x = events{k}(x);
  end
end

% Carries out each event whose condition has turned true.
function [x, held] = react(m, x, held)
  for look = 1:1000
    before = held;
    held = m.conditions(x);
    if ~any(held & ~before)
      return;
    end
    x = perform(m.triggered(held & ~before), x);
  end
  error('de_solve: some events set each other off without end');
end

% The state at the stop, or sooner after one step of a recurrence, or where a condition changes.
function x = reach(m, o, x, stop, held)
  if strcmp(m.method, 'steps')
    x = [m.rhs(x); x(m.moving + 1:end - 1); rounded(x(end) + 1)];
    return;
  elseif strcmp(o.method, 'positive')
    x = positive(m, o, x, stop - x(end));
    x(end) = stop;
    return;
  end

  path = track(m, o, x, stop);
  for k = 2:size(path, 2)
    if ~isequal(m.conditions(path(:, k)), held)
      x = crossing(m, o, path(:, k - 1), path(:, k), held);
      return;
    end
  end
  x = path(:, end);
end

% The state after each step of the solver. A rate may jump at the stop itself, so it is read just before.
function path = track(m, o, x, stop)
  still = x(m.moving + 1:end - 1);
  slope = @(elapsed, z) m.rhs([z; still; min(x(end) + elapsed, stop - eps(stop))]);
  span = stop - x(end);
  if span < 1e-12 * max(1, abs(stop))
    path = [x, [x(1:m.moving) + span * m.rhs(x); still; stop]];
    return;
  end
  [reached, moving] = integrate(slope, o, x(1:m.moving), span);
  path = [moving; repmat(still, 1, numel(reached)); x(end) + reached(:)'];
  path(end, end) = stop;
end

% The first state at which the conditions are no longer as they were, by halving.
function after = crossing(m, o, before, after, held)
  for halving = 1:35
    path = track(m, o, before, (before(end) + after(end)) / 2);
    if isequal(m.conditions(path(:, end)), held)
      before = path(:, end);
    else
      after = path(:, end);
    end
  end
end
