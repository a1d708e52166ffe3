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
  m = model(data);
  o = struct('numpts', 100, 'adaptive', false, 'maxerr', 0.001, 'maxit', 40, 'step', Inf, 'method', m.method);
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
  for k = 2:numel(t)
    x(:, k) = advance(m, o, x(:, k - 1), t(k) - t(k - 1));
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
    [reached, path] = feval(o.method, @(~, z) m.rhs(z), [0 span], x, odeset('RelTol', 1e-8, 'AbsTol', 1e-12, 'MaxStep', min(span, o.step)));
    if reached(end) < span * (1 - 1e-9)
      error('de_solve: %s stopped early', o.method);
    end
    x = path(end, :)';
  end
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
    x = m.update(x, span / steps);
  end
end
